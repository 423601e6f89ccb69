import type {
  BinaryOperator,
  Gate,
  Operand,
  ScalarInstruction,
  Slot,
  UnaryOperator,
} from '../backends/program.js';

/** Where arithmetic on scalars is written down. */
export interface ScalarRecorder {
  compute(instruction: (target: Slot, gate: Gate) => ScalarInstruction): Scalar;
}

/**
 * A real or complex number that stays on the device. Each operation is recorded where it is
 * called, and its result lasts to the end of that program. Comparisons use real parts and give
 * 1 or 0.
 */
export class Scalar implements Slot {
  constructor(
    readonly slot: number,
    private readonly recorder: () => ScalarRecorder,
  ) {}

  add(other: Operand): Scalar {
    return this.binary('add', this, other);
  }

  sub(other: Operand): Scalar {
    return this.binary('sub', this, other);
  }

  mul(other: Operand): Scalar {
    return this.binary('mul', this, other);
  }

  /** A vanishing divisor stops the method with a breakdown. */
  div(other: Operand): Scalar {
    return this.recorder().compute((target, gate) => ({
      kind: 'divide',
      gate,
      target,
      inputs: [this, other],
    }));
  }

  /** A vanishing divisor gives zero. */
  divOrZero(other: Operand): Scalar {
    return this.binary('divOrZero', this, other);
  }

  inverseOrZero(): Scalar {
    return this.binary('divOrZero', 1, this);
  }

  neg(): Scalar {
    return this.unary('neg');
  }

  conj(): Scalar {
    return this.unary('conj');
  }

  real(): Scalar {
    return this.unary('real');
  }

  abs(): Scalar {
    return this.unary('abs');
  }

  /** The root of the real part; zero where that is negative. */
  sqrt(): Scalar {
    return this.unary('sqrt');
  }

  below(other: Operand): Scalar {
    return this.binary('less', this, other);
  }

  above(other: Operand): Scalar {
    return this.binary('less', other, this);
  }

  not(): Scalar {
    return this.select(0, 1);
  }

  /** `yes` where this is nonzero, else `no`. */
  select(yes: Operand, no: Operand): Scalar {
    return this.recorder().compute((target, gate) => ({
      kind: 'select',
      gate,
      target,
      inputs: [this, yes, no],
    }));
  }

  max(other: Operand): Scalar {
    return this.below(other).select(other, this);
  }

  private unary(operator: UnaryOperator): Scalar {
    return this.recorder().compute((target, gate) => ({
      kind: 'unary',
      gate,
      target,
      operator,
      inputs: [this],
    }));
  }

  private binary(operator: BinaryOperator, left: Operand, right: Operand): Scalar {
    return this.recorder().compute((target, gate) => ({
      kind: 'binary',
      gate,
      target,
      operator,
      inputs: [left, right],
    }));
  }
}
