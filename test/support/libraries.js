import { createRequire } from 'node:module';
import { join } from 'node:path';
import { ROOT } from '../../scripts/paths.js';

/** Loads libraries from one of the installs in test/stacks, such as `oldest`. */
export const requireFrom = (versions) =>
  createRequire(join(ROOT, 'test/stacks', versions, 'package.json'));
