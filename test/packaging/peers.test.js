import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, readManifest } from '../../scripts/paths.js';
import { tempFolder } from '../support/child.js';
import { shell } from './project.js';

const { peerDependencies, peerDependenciesMeta } = readManifest(ROOT);
const PEERS = Object.keys(peerDependencies);
const FLAGS = '--offline --install-links --strict-peer-deps --no-legacy-peer-deps --no-audit';

/** Has npm install our peer ranges beside an empty package of this version for each of `names`. */
async function installBeside(names, version) {
  const manifests = [
    { name: 'reqsight', version: '1.0.0', peerDependencies, peerDependenciesMeta },
    ...names.map((name) => ({ name, version })),
  ];
  const project = tempFolder({
    ...Object.fromEntries(manifests.map((each) => [`local/${each.name}/package.json`, each])),
    'package.json': {
      dependencies: Object.fromEntries(manifests.map(({ name }) => [name, `file:local/${name}`])),
    },
  });
  const output = await shell(`npm install ${FLAGS} --cache .cache --loglevel warn 2>&1`, project);
  expect(output).not.toContain('ERESOLVE');
  return names.map((name) => readManifest(join(project, 'node_modules', name)).version);
}

test.for(['0.0.1', '999.0.0', '6.0.0-beta.1'])('npm accepts every peer at %s', async (version) => {
  expect(await installBeside(PEERS, version)).toEqual(PEERS.map(() => version));
});

test('every peer is optional', () => {
  expect(PEERS.filter((name) => !peerDependenciesMeta[name]?.optional)).toEqual([]);
});
