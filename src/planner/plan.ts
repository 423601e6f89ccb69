// What the planner is told of the hardware, and what it answers with.
import type { BackendName } from '../backends/backend.js';
import type { MethodName } from '../drivers/registry.js';
import type { Spec } from '../preconditioners/spec.js';

export interface HardwareFacts {
  /** The kind of GPU at hand, if there is one. */
  readonly gpu: 'hardware' | 'software' | undefined;
  /** Whether the caller has left the choice between it and the CPU to the planner. */
  readonly automatic: boolean;
  readonly memoryLimit: number;
}

/** Predicted milliseconds for the set-up and for one step, and the predicted number of steps. */
export interface Cost {
  readonly setup: number;
  readonly step: number;
  readonly steps: number;
}

/** One way to attack a task. The plans of a task are tried in their order. */
export interface Plan<Method extends string = string> {
  readonly method: Method;
  readonly backend: BackendName;
  /** Whether it starts in float pairs where others start in mixed precision. */
  readonly inPairs?: boolean;
  /** It is unknown for an operator. */
  readonly cost: Cost | undefined;
  /** One sentence, which the plan's first attempt reports. */
  readonly why: string;
}

export interface SolvePlan extends Plan<MethodName> {
  readonly preconditioner: Spec;
  /** The complete factors that take the preconditioner's place, and the multiplications they are worth. */
  readonly factors?: {
    readonly type: 'lu' | 'cholesky';
    readonly maxWork?: number;
    /** The GPU makes them in f32, and the next plan takes over if it cannot. */
    readonly onDevice?: boolean;
  };
  /** The steps in a cycle of a restarted method. */
  readonly restart: number;
  /** Whether the matrix is Hermitian, if that is known already. */
  readonly hermitian?: boolean | undefined;
  readonly equilibrate?: boolean | undefined;
  /** The unknowns in the order that the method sees them. */
  readonly order?: Int32Array | undefined;
  /** The plan is given up after this many steps that fail to halve the residual. */
  readonly patience: number;
  /** So many more steps take less time than the set-up of the next plan. */
  readonly graceSteps: number;
  /** If complete factors come next, the plan may have to stop after so many steps to have its pace judged. */
  readonly trialSteps: number;
  /** Whether its preconditioner may leave errors that only a look at the next correction shows. */
  readonly previews?: boolean;
  /** The block method to use in place of `method` on several columns. */
  readonly blockMethod?: MethodName | undefined;
  /** It is the same for plans that can share set-up when the values of the matrix change. */
  readonly key: string;
}

/** What stands for M⁻¹ in a plan. Results name complete factors as they name preconditioners. */
export function inverseOf({
  factors,
  preconditioner,
}: Pick<SolvePlan, 'factors' | 'preconditioner'>): Spec {
  return factors ? { type: factors.type } : preconditioner;
}

/** A GPU that the caller chose keeps all the work, even what the CPU would do sooner. */
export function isBoundToGpu({ gpu, automatic }: HardwareFacts): boolean {
  return Boolean(gpu) && !automatic;
}

export function gpuIfAny({ gpu }: HardwareFacts): BackendName {
  return gpu ? 'webgpu' : 'cpu';
}

/** This is for work that is serial, or that a GPU is too slow to set up for. */
export function cpuIfAllowed(hardware: HardwareFacts): BackendName {
  return isBoundToGpu(hardware) ? 'webgpu' : 'cpu';
}
