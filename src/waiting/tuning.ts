/** The settings of waiting that the explorer changes. */

export const tuning = {
  /**
   * The longest spin, in ticks of about 25 ns. It is longer than a parked thread takes to wake, or
   * two threads could stay in the habit of parking.
   */
  spinTicks: 2048,
  /** A signal after this long without one wakes two waiters. */
  quietMs: 20,
  /** How long a waiter that has been woken counts as on its way. */
  arrivalMs: 0.25,
  /** Reading the clock costs as much as a call, so up to this many quick calls share a reading. */
  callsPerReading: 8,
};
