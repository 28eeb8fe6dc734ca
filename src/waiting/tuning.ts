/** The settings of waiting that the explorer changes. */

export const tuning = {
  /** A spin also ends after this many ticks of about 25 ns for each of its milliseconds. */
  ticksPerMs: 25_600,
  /** How many of an event count's slots are used. */
  slots: Infinity,
  /** A signal after this long without one wakes two waiters. */
  quietMs: 20,
  /** How long a waiter that has been woken counts as on its way. */
  arrivalMs: 0.25,
  /** Reading the clock costs as much as a call, so up to this many quick calls share a reading. */
  callsPerReading: 8,
};
