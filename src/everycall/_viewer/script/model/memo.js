// Avoids doing again what a change of state has not touched.

/** Returns a function that gives the last result of `make` until one of its `inputs` differs. */
export function memo() {
  let known = null;
  let result;
  return (inputs, make) => {
    if (!known || inputs.some((input, at) => input !== known[at])) {
      result = make();
      known = inputs;
    }
    return result;
  };
}
