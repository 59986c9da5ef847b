import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Attach, Integration, Library } from '@reqsight/sdk';
import { Patcher, toText } from '@reqsight/telemetry';
import type { AutomaticClient } from './automatic-client.ts';
import { isOlder, type Package, packageIn, splitPath } from './packages.ts';
import { isMainThread } from './process-role.ts';
import { requireEsm } from './require-esm.ts';
import { integrationsFor, PACKAGE_WORDS } from './table.ts';

/** Why this copy of a library cannot be tracked with no code, and what to do about it. */
export function whyUntracked(integration: Integration, found: Package): string | undefined {
  const { oldest, setup, commonjs, esm } = integration;
  if (oldest && isOlder(found.version, oldest))
    return `it is too old. Upgrade it to ${oldest} or later.`;
  const files = Object.keys({ ...commonjs, ...esm });
  if (files.length === 0) {
    return (
      `reqsight has no integration for it. Wrap its calls in ${setup}, or add it to ` +
      'disabledIntegrations to hide this.'
    );
  }
  if (files.some((file) => existsSync(join(found.folder, file)))) return undefined;
  return `the files that reqsight patches have moved. Upgrade reqsight, or add: ${setup}`;
}

type Attached = [Integration, Library];

/** Matches each file that the app loads with the integrations for it, and attaches them once. */
export class Attacher {
  private readonly libraries = new Map<string, Attached[]>();
  private readonly esmFolders = new Set<string>();
  private isLoadingChunk = false;

  constructor(
    private readonly client: AutomaticClient,
    private readonly aliases: readonly string[],
  ) {}

  attachBuiltIn(integration: Integration): void {
    const attach = integration.commonjs?.['.'];
    if (!attach) return;
    const library = this.createLibrary(integration, process.versions.node);
    run(attach, process.getBuiltinModule(integration.name), library);
  }

  /** Notes that a file was loaded. One outside `node_modules` shows that this process is the app. */
  onFile(filename: string): void {
    // A linked copy of reqsight is outside `node_modules` too.
    if (this.client.isStarted || this.isLoadingChunk) return;
    if (!splitPath(filename) && !filename.endsWith('.json')) this.client.start();
  }

  /** Takes a file that `require` has evaluated, and returns the exports that the app should get. */
  onRequired(filename: string, exports: unknown): unknown {
    const [folder, file] = splitPath(filename) ?? [];
    if (folder === undefined || file === undefined) return exports;
    let result = exports;
    for (const [integration, library] of this.librariesIn(folder)) {
      const attach = integration.commonjs?.[file];
      if (attach) result = run(attach, result, library) ?? result;
    }
    return result;
  }

  /** Loads and patches the ES modules of the package in `folder`, if it is one that we track. */
  attachEsm(folder: string): void {
    if (this.esmFolders.has(folder)) return;
    this.esmFolders.add(folder);
    for (const [{ esm }, library] of this.librariesIn(folder)) {
      for (const [file, attach] of Object.entries(esm ?? {})) {
        const path = join(folder, file);
        if (!library.isEnabled() || !existsSync(path)) continue;
        try {
          run(attach, requireEsm(path), library);
        } catch (error) {
          library.patcher.reportMissing(`${file} (${toText(error).split('\n', 1)[0]})`);
        }
      }
    }
  }

  /** Loads a library for the app, unless it is disabled. A fault is left for the app to meet. */
  load({ name }: Integration, load: () => unknown): void {
    try {
      if (this.client.isEnabled(name)) load();
    } catch {}
  }

  integrationsOf({ name }: Package): Integration[] {
    this.isLoadingChunk = true;
    try {
      return integrationsFor(name);
    } catch (error) {
      const advice = 'Leave reqsight out of the bundle, or use the explicit entries.';
      this.client.diagnostics?.threw(`Loading the integration for ${name}`, error, advice);
      return [];
    } finally {
      this.isLoadingChunk = false;
    }
  }

  private librariesIn(folder: string): Attached[] {
    let libraries = this.libraries.get(folder);
    if (libraries) return libraries;
    libraries = [];
    this.libraries.set(folder, libraries);
    const found = this.mayBeKnown(folder) ? packageIn(folder) : undefined;
    if (found === undefined) return libraries;
    for (const integration of this.integrationsOf(found)) {
      const library = this.checkLibrary(integration, found);
      if (library) libraries.push([integration, library]);
    }
    return libraries;
  }

  /** Saves reading most manifests. An alias, such as `express4`, usually has a word of the name. */
  private mayBeKnown(folder: string): boolean {
    const name = folder.slice(folder.lastIndexOf('/node_modules/') + '/node_modules/'.length);
    return this.aliases.includes(name) || PACKAGE_WORDS.some((word) => name.includes(word));
  }

  private checkLibrary(integration: Integration, found: Package): Library | undefined {
    // A logger's transport thread loads the logger too, and is not the app.
    if (!this.client.isStarted && isMainThread()) this.client.start();
    const reason = whyUntracked(integration, found);
    if (reason === undefined) return this.createLibrary(integration, found.version);
    const label = `${found.name} ${found.version}`;
    if (this.client.isEnabled(integration.name))
      this.client.diagnostics?.warn(label, `${label} is not tracked: ${reason}`);
    return undefined;
  }

  private createLibrary({ name, setup }: Integration, version: string): Library {
    const isEnabled = (): boolean => this.client.isEnabled(name);
    const patcher = new Patcher({
      library: name,
      diagnostics: () => (isEnabled() ? this.client.diagnostics : undefined),
      isPermanent: true,
      isEnabled,
      advice: `Upgrade reqsight, or add: ${setup}`,
    });
    return { version, patcher, isEnabled };
  }
}

function run(attach: Attach, exports: unknown, library: Library): unknown {
  try {
    return attach(exports as never, library);
  } catch (error) {
    library.patcher.reportMissing(`a part of version ${library.version} (${toText(error)})`);
    return undefined;
  }
}
