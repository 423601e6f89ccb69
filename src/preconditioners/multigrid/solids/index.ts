// The host's finest level for a solid, with its rigid motions learnt if the caller gave none.
import type { Csr } from '../../../matrix/csr.js';
import { rowSurvey } from '../../../matrix/survey.js';
import { byEntry, toEntries, Use } from '../../../portable/uses.js';
import { paced } from '../../../yield.js';
import type { SetupContext } from '../../preconditioner.js';
import type { MultigridOptions } from '../../spec.js';
import { buildLevels } from '../levels.js';
import type { CycleLevel } from '../cycle.js';
import { finestUnknowns, lacksRotations, TRACE_SHIFT } from '../settings.js';
import {
  asCsr,
  blockLoops,
  blockPattern,
  inBlocks,
  ownNodes,
  patternInBlocks,
  zeroBlocks,
  type BlockMatrix,
  type BlockPattern,
} from './block-matrix.js';
import { solidLevel, type KeptLevel } from './host-levels.js';
import { commonUnits, withLearntMotions } from './positions.js';

export async function solidLevels(
  A: Csr,
  given: MultigridOptions,
  context: SetupContext,
): Promise<CycleLevel[]> {
  const { pause, reuse, serial = false } = context;
  const key = `solid ${A.colIdx.length}`;
  const lasting = reuse<{ pattern?: BlockPattern }>(key, () => ({}));
  const earlier = reuse<{ levels?: KeptLevel[] }>(key, () => ({}), true);
  const translations = earlier.levels ?? finestUnknowns(A.rows, given, context);
  lasting.pattern ??= await paced(patternInBlocks(A, given.blockSize!), pause);
  const blocks = await paced(inBlocks(A, lasting.pattern), pause);
  const learnt = Boolean(context.host) && lacksRotations(A.rows, given);
  const learns = learnt && !earlier.levels;
  const options = learns ? await learn(A, blocks, given, context) : given;
  const source = learns ? finestUnknowns(A.rows, options, context) : translations;
  const setup = { pause, serial, learnt, kept: [] };
  const finest = await paced(
    solidLevel(A, blocks, rowSurvey(A).diagonalSizes, source, setup),
    pause,
  );
  const levels = await buildLevels(finest, options, pause);
  earlier.levels = setup.kept;
  return levels;
}

async function learn(
  A: Csr,
  blocks: BlockMatrix,
  options: MultigridOptions,
  { pause, reuse, host, constant, memoryLimit = Infinity }: SetupContext,
): Promise<MultigridOptions> {
  const { nodes, height, extent } = blocks;
  const [turned, traces] = [zeroBlocks(blocks), zeroBlocks(blockPattern(nodes, 1, 1))];
  const units = commonUnits(A.rows, height, constant);
  const turning = blockLoops.job('turnBlocks', extent, [
    ...ownNodes(blocks),
    height,
    byEntry(blocks.values),
    units,
    TRACE_SHIFT,
    new Use(traces.values, 'entries', false, true, nodes.rowPtr),
    toEntries(turned.values),
  ]);
  await paced(turning, pause);
  const scalar = { ...nodes, values: { re: traces.values } };
  const level = solidLevel(
    scalar,
    traces,
    rowSurvey(scalar).diagonalSizes,
    finestUnknowns(nodes.rows, {}, {}),
    {
      pause,
      serial: true,
      kept: [],
    },
  );
  return withLearntMotions(options, {
    B: await paced(asCsr({ ...turned, listed: { ...blocks.listed } }), pause),
    traces: await buildLevels(await paced(level, pause), {}, pause),
    survey: rowSurvey(A),
    units,
    backend: host!,
    memoryLimit,
    pause,
    reuse,
  });
}
