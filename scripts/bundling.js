import { isBuiltin } from 'node:module';
import { ROOT, readManifest } from './paths.js';

const { dependencies, peerDependencies } = readManifest(ROOT);
const INSTALLED_BY_USERS = Object.keys({ ...dependencies, ...peerDependencies });

/** Input options common to code and types. Whatever users do not install is inlined. */
export const BUNDLING = {
  cwd: ROOT,
  platform: 'node',
  external: (id) =>
    isBuiltin(id) || INSTALLED_BY_USERS.some((name) => id === name || id.startsWith(`${name}/`)),
  onLog(level, log, report) {
    // Left as a warning, an unresolved import would ship and fail in the user's app.
    report(log.code === 'UNRESOLVED_IMPORT' ? 'error' : level, log);
  },
};
