// Set-up: scales a problem, and builds what its plan asks for on the host or on the device.
import { checkMemory } from '../backends/backend.js';
import type { GpuBackend } from '../backends/webgpu/backend.js';
import { range } from '../dense/matrix.js';
import { METHODS } from '../drivers/registry.js';
import { type KrylovErrorCode, KrylovError } from '../errors.js';
import { unitScale, randomNumbers } from '../matrix/numbers.js';
import { propertiesOf } from '../matrix/properties.js';
import { surveyRows, surveyColumns, searchAsymmetry } from '../matrix/survey.js';
import { scaledSystem } from '../operators/kinds.js';
import {
  entryCount,
  hasEntries,
  type SystemMatrix,
  entriesOf,
  callersOperator,
  withEntries,
} from '../operators/system-matrix.js';
import { inverseOf, type SolvePlan } from '../planner/plan.js';
import { THRESHOLDS } from '../planner/table.js';
import { type SetupContext, setupContext } from '../preconditioners/preconditioner.js';
import { descriptorOf, readsEntries, setUp } from '../preconditioners/registry.js';
import type { NullSpace } from '../rank/null-space.js';
import { once } from '../scheduler/operator.js';
import { pauseFor, paced } from '../yield.js';
import type { DeviceSetup, DeviceOrder } from './device-set-up.js';
import { PreparedProblem, type ScaledSystem } from './prepared-problem.js';
import type { Problem } from './problem.js';
import { type ByNorm, unchanged, powerNorm } from './scaling.js';
import type { Place } from './types.js';

/** What a solver that is kept brings to a set-up. A single call has only `pause` and `reuse`. */
export interface Circumstances extends Pick<SetupContext, 'reuse' | 'pause'> {
  /** This GPU will run the plan, if any will. */
  readonly gpu: GpuBackend | undefined;
  readonly nullSpace?: NullSpace | undefined;
  /** Tells whether a preconditioner from the device will do. It serves real vectors in f32 only. */
  readonly takesDeviceBuilt?: boolean;
  /** An earlier set-up on the device is renewed if it suits, and released otherwise. */
  readonly earlier?: DeviceSetup | undefined;
}

/** The host works long enough on such a matrix for the device to be checked meanwhile. */
const LONG_SETUP_ENTRIES = 100_000;
const LEFT_TO_THE_HOST: readonly KrylovErrorCode[] = ['too-large', 'unsuitable-matrix'];

/**
 * Prepares a problem for as long as `work` takes. Without `how`, its largest entry sets its scale.
 * If a GPU that was left to 'auto' fails during set-up, another or the CPU takes over.
 */
export async function withPrepared<Result>(
  problem: Problem,
  how: SolvePlan | ByNorm | undefined,
  work: (prepared: PreparedProblem) => Promise<Result>,
): Promise<Result> {
  const { hardware } = problem;
  const { signal, onSetup } = problem.options;
  signal?.throwIfAborted();
  let prepared: PreparedProblem | undefined;
  try {
    await hardware.acquire(problem.A);
    const { pause, reuse } = setupContext(1, pauseFor(signal, onSetup));
    const attempt = async ({ backend }: Place): Promise<'converged'> => {
      const circumstances = { pause, reuse, gpu: backend === 'cpu' ? undefined : hardware.gpu };
      prepared = await (how && 'powerSteps' in how
        ? prepareByNorm(problem, how, circumstances)
        : prepare(problem, how, circumstances));
      return 'converged';
    };
    const why = 'The matrix is large enough to be set up on the GPU.';
    const { attempts } = await problem.escalate(attempt, () => 0, { ...how, why });
    hardware.unreported.push(...attempts.slice(0, -1));
    return await work(prepared!);
  } finally {
    problem.release();
    prepared?.system.resident?.release();
    prepared?.system.releaseHost?.();
  }
}

export async function prepare(
  problem: Problem,
  plan: SolvePlan | undefined,
  circumstances: Circumstances,
): Promise<PreparedProblem> {
  const { hardware, analysis } = problem;
  // Answers are judged by a grid itself, even where the plan works with its entries.
  const A =
    !plan || plan.factors || readsEntries(plan.preconditioner) ? withEntries(problem.A) : problem.A;
  const { gpu, pause, reuse, nullSpace } = circumstances;
  let resident = circumstances.earlier;
  const owned: SetupContext['owned'] = [];
  const releaseHost = (): void => owned.forEach((part) => part.release());
  try {
    if (entryCount(A) >= LONG_SETUP_ENTRIES) gpu?.check().catch(() => {});
    const own =
      hasEntries(A) && (plan?.equilibrate || plan?.order)
        ? await paced((await import('./transform.js')).transform(A, plan), pause)
        : unchanged(A);
    const scale = await scaleFor(problem, own.matrix, plan, circumstances);
    const method = plan && METHODS[plan.method];
    const context: SetupContext = {
      pause,
      reuse,
      scale,
      analysis,
      // A solver on buffers may still load a set-up that has been replaced, so a GPU's factors stay.
      owned: gpu ? undefined : owned,
      constant: own.constant,
      hermitian: plan?.hermitian,
      serial: !gpu,
      host: hardware.backendNamed('cpu'),
      refactors: problem.extras.updated && !gpu && plan?.method === 'direct',
      memoryLimit: hardware.memoryLimit,
      maxWork: plan?.factors?.maxWork,
      definite: method?.hermitian ?? false,
    };
    const anchors = once(() => nullSpace && own.toInner({ re: nullSpace.anchors() }).re);
    // From here on, the earlier set-up is released by the function that it is handed to.
    resident = undefined;
    resident = await setUpOnDevice(problem, own.matrix, context, circumstances, {
      plan: circumstances.takesDeviceBuilt ? plan : undefined,
      adjoint: Boolean(method && !method.lanes && !method.flexible),
      anchors,
    });
    const onHost = once(() => scaledSystem(own.matrix, scale));
    const byHost =
      plan && !resident?.preconditioner
        ? await setUpOnHost(plan, onHost, context, nullSpace, anchors)
        : {};
    return new PreparedProblem(problem, {
      ...own,
      scale,
      scaledMatrix: resident?.matrix ?? onHost(),
      resident,
      releaseHost,
      nullSpace,
      preconditioner: resident?.preconditioner,
      ...byHost,
      setup: resident && !byHost.preconditioner ? 'device' : 'host',
    });
  } catch (error) {
    resident?.release();
    releaseHost();
    throw error;
  }
}

/** Brings the largest entry to about 1, unless the plan would only undo that at the cost of a copy. */
async function scaleFor(
  { product }: Problem,
  A: SystemMatrix,
  plan: SolvePlan | undefined,
  { gpu, pause }: Circumstances,
): Promise<number> {
  if (!hasEntries(A)) return unitScale(await product.size());
  const scale = unitScale((await paced(surveyRows(A), pause)).largest);
  if (gpu) await paced(surveyColumns(A), pause);
  const scaleFree = plan && (plan.factors || descriptorOf(plan.preconditioner).scaleFree);
  return scaleFree && !gpu && Math.abs(Math.log2(scale)) < 100 ? 1 : scale;
}

async function setUpOnHost(
  { factors: wanted, preconditioner: spec }: SolvePlan,
  matrix: () => SystemMatrix,
  context: SetupContext,
  nullSpace: NullSpace | undefined,
  anchors: () => Float64Array | undefined,
): Promise<Pick<ScaledSystem, 'preconditioner' | 'factors'>> {
  if (!wanted && spec.type === 'none') return {};
  const { needsRegular } = descriptorOf(wanted ?? spec);
  let A = matrix();
  // Any method on the CPU holds the matrix and four vectors, so a set-up for less would be in vain.
  if (context.serial)
    checkMemory(12 * entryCount(A) + 36 * A.rows, context.memoryLimit ?? Infinity);
  if (
    nullSpace &&
    hasEntries(A) &&
    (needsRegular === 'always' || (needsRegular && nullSpace.defect))
  )
    A = (await import('../rank/anchors.js')).anchored(A, anchors()!);
  await context.pause('preconditioner');
  if (!wanted) {
    const preconditioner = await setUp(spec, A, context);
    return { preconditioner, factors: preconditioner?.factors };
  }
  const { completeFactors, asPreconditioner } =
    await import('../preconditioners/factors/complete.js');
  const factors = await completeFactors(entriesOf(A, "Method 'direct'"), wanted.type, context);
  return { factors, preconditioner: asPreconditioner(factors, context) };
}

/** Gives undefined where the host has to do it all. */
async function setUpOnDevice(
  { hardware, extras }: Problem,
  A: SystemMatrix,
  context: SetupContext,
  { gpu, earlier }: Circumstances,
  {
    plan,
    adjoint,
    anchors,
  }: { plan?: SolvePlan | undefined; adjoint: boolean; anchors?: () => Float64Array | undefined },
): Promise<DeviceSetup | undefined> {
  const { scale, pause } = context;
  const spec = plan && inverseOf(plan);
  const requested = Boolean(plan?.factors?.onDevice);
  const offered = spec && descriptorOf(spec).device;
  const device = offered?.onRequest && !requested ? undefined : offered;
  const eager = requested || device?.atAnySize || (extras.renewable && device?.renewable);
  const fewest =
    hardware.overrides.deviceSetupEntries ?? (eager ? 0 : THRESHOLDS.deviceSetupEntries);
  let renewed: DeviceSetup | undefined;
  try {
    if (!gpu || !hasEntries(A) || A.values.im || A.colIdx.length < Math.max(1, fewest))
      return undefined;
    const [{ DeviceSetup }, builder] = await Promise.all([
      import('./device-set-up.js'),
      device?.load(),
    ]);
    const hermitian = A.rows === A.cols && !(await paced(searchAsymmetry(A), pause));
    const built =
      spec && (hermitian || !adjoint) && builder?.suits(spec, propertiesOf(A)) ? spec : undefined;
    const order = context.reuse<DeviceOrder>(
      `device ${built?.type} ${hermitian}`,
      () => ({
        ...context,
        hermitian,
        adjoint,
        build: built && ((input) => builder!.build(built, input)),
        anchors: built && anchors?.(),
      }),
      // The structure of complete factors suits any values.
      !requested,
    );
    if (earlier?.order === order && earlier.takes(A, gpu)) {
      await earlier.renew(A, scale, pause);
      return (renewed = earlier);
    }
    earlier?.release();
    earlier = undefined;
    return await DeviceSetup.create(hardware, A, scale, order, pause);
  } catch (error) {
    if (!requested && error instanceof KrylovError && LEFT_TO_THE_HOST.includes(error.code))
      return undefined;
    throw error;
  } finally {
    if (!renewed) earlier?.release();
  }
}

async function prepareByNorm(
  problem: Problem,
  { powerSteps, damp = 0 }: ByNorm,
  circumstances: Circumstances,
): Promise<PreparedProblem> {
  const { A, cols, complex } = problem;
  const { adjoint = false } = problem.extras;
  const given = unchanged(A);
  const raw = new PreparedProblem(problem, {
    ...given,
    scaledMatrix: A,
    scale: 1,
    norm: 0,
    setup: 'host',
  });
  // Recording a product refuses an operator that lacks a function, before any is called.
  const probe = callersOperator(A) && raw.workspace(problem.startingPlace()).A;
  if (adjoint) probe?.adjoint();
  const largest = await powerNorm(
    randomNumbers(cols, complex, 0),
    range(0, 2 * powerSteps).map(
      (i) => (x) => (adjoint && i % 2 === 1 ? raw.multiplyAdjoint(x) : raw.multiply(x)),
    ),
  );
  const scale = unitScale(Math.max(largest, damp));
  const context = setupContext(scale, circumstances.pause);
  const resident = await setUpOnDevice(problem, A, context, circumstances, { adjoint });
  const prepared = new PreparedProblem(problem, {
    ...given,
    scale,
    norm: largest * scale,
    scaledMatrix: resident?.matrix ?? scaledSystem(A, scale),
    resident,
    setup: resident ? 'device' : 'host',
  });
  prepared.products = raw.products;
  return prepared;
}
