/**
 * Decides whether a concurrent history has a legal sequential order that respects real time, by the
 * backtracking search of Wing and Gong, with the dead ends remembered.
 *
 * A history is a list of lanes, and a lane is a list of events that take effect in their order. An
 * event is `{ called, returned, effect }`. Its `effect` maps a state of the model to the states that
 * can follow, and to none if the event is illegal there.
 */
export function isLinearizable(lanes, initial) {
  const positions = lanes.map(() => 0);
  const deadEnds = new Set();

  function search(state) {
    const heads = lanes.map((lane, i) => lane[positions[i]]);
    const firstReturn = Math.min(...heads.map((event) => event?.returned ?? Infinity));
    if (firstReturn === Infinity) return true;
    const key = () => `${positions} ${JSON.stringify(state)}`;
    if (deadEnds.size > 0 && deadEnds.has(key())) return false;
    for (const [i, event] of heads.entries()) {
      if (event === undefined || event.called > firstReturn) continue;
      positions[i]++;
      if (event.effect(state).some(search)) return true;
      positions[i]--;
    }
    deadEnds.add(key());
    return false;
  }

  return search(initial);
}
