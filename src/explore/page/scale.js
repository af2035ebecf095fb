// Where a value falls along an axis, and how numbers are written.

/** A range spans at least this many tolerances, so that round-off looks flat. */
const LEAST_TOLERANCES = 20;

/**
 * The range of some values, widened if they differ by little more than their tolerance.
 * @param {number[]} values
 * @param {number} tol
 * @returns {Range2}
 */
export function resolved(values, tol) {
  const low = Math.min(...values);
  const high = Math.max(...values);
  const lack = Math.max(LEAST_TOLERANCES * tol * Math.max(1, -low, high) - (high - low), 0);
  return [low - lack / 2, high + lack / 2];
}

export class Scale {
  /**
   * @param {Range2} range
   * @param {boolean} isLog
   */
  constructor(range, isLog = false) {
    this.range = range;
    this.isLog = isLog && range[0] > 0;
  }

  /**
   * A linear scale with some room around the values.
   * @param {number[]} values
   * @param {number} tol their tolerance
   */
  static around(values, tol) {
    const [low, high] = resolved(values, tol);
    const room = 0.08 * (high - low);
    return new Scale([low - room, high + room]);
  }

  /** @param {number} value */
  share(value) {
    const [low, high] = this.range;
    return this.isLog ? Math.log(value / low) / Math.log(high / low) : (value - low) / (high - low);
  }

  /** @param {number} share */
  at(share) {
    const [low, high] = this.range;
    return this.isLog ? low * (high / low) ** share : low + share * (high - low);
  }

  /**
   * About so many round values.
   * @param {number} count
   */
  ticks(count) {
    const [low, high] = this.range;
    const values = [];
    if (this.isLog && high > 8 * low) {
      const decades = Math.log10(high / low);
      const digits = 3 * decades <= count + 1 ? [1, 2, 5] : [1];
      for (let power = Math.floor(Math.log10(low)); 10 ** power <= high; power += Math.ceil(decades / count)) {
        values.push(...digits.map((digit) => digit * 10 ** power));
      }
    } else {
      const least = (high - low) / Math.max(count, 3);
      const decade = 10 ** Math.floor(Math.log10(least));
      const step = decade * ([1, 2, 5].find((digit) => digit * decade >= least) ?? 10);
      for (let index = 0; index <= count + 3; index++) values.push((Math.ceil(low / step) + index) * step);
    }
    return values.filter((value) => value >= low && value <= high);
  }
}

/** @param {number} value */
export const rounded = (value, digits = 6) => Number(value.toPrecision(digits));

/** @param {number} value */
export function written(value, digits = 6) {
  const short = rounded(value, digits);
  const isPlain = short === 0 || (Math.abs(short) >= 1e-4 && Math.abs(short) < 1e6);
  return (isPlain ? String(short) : short.toExponential()).replaceAll("-", "−");
}

/**
 * The index of the last of some ascending values that is at most `value`, or 0.
 * @param {number[]} ascending
 * @param {number} value
 */
export function indexBelow(ascending, value) {
  let [low, high] = [0, ascending.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (ascending[middle] <= value) low = middle;
    else high = middle;
  }
  return low;
}

/**
 * Linear interpolation in a table.
 * @param {number[]} ascending
 * @param {number[]} values
 * @param {number} at
 */
export function interpolate(ascending, values, at) {
  const left = Math.min(indexBelow(ascending, at), ascending.length - 2);
  const share = (at - ascending[left]) / (ascending[left + 1] - ascending[left]);
  return values[left] + share * (values[left + 1] - values[left]);
}
