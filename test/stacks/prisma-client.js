export const PACKAGES = {
  6: { client: 'prisma-client-6', adapter: 'prisma-adapter-6', compiler: 'query_compiler_bg' },
  7: {
    client: '@prisma/client',
    adapter: '@prisma/adapter-pg',
    compiler: 'query_compiler_fast_bg',
  },
};

/** What `prisma generate` writes for one model. The command itself would download an engine. */
export function generatedClient(major, table) {
  const { client, compiler } = PACKAGES[major];
  const fields = [
    { name: 'id', kind: 'scalar', type: 'Int' },
    { name: 'note', kind: 'scalar', type: 'String' },
  ];
  const url = major === 6 ? 'url = env("DATABASE_URL")' : '';
  const config = {
    activeProvider: 'postgresql',
    previewFeatures: [],
    inlineSchema: `datasource db {\n provider = "postgresql"\n ${url}\n}
      model Order {\n id Int @id\n note String\n @@map("${table}")\n}`,
    runtimeDataModel: { models: { Order: { fields, dbName: table } }, enums: {}, types: {} },
    parameterizationSchema: { strings: [], graph: 'AAAA' },
    generator: { config: { engineType: 'client' }, previewFeatures: [] },
    dirname: '.',
    relativePath: '.',
  };
  const files = `${client}/runtime/${compiler}.postgresql`;
  return `
    import { createRequire } from 'node:module';
    import * as runtime from '${client}/runtime/client';
    const load = createRequire(import.meta.url);
    const PrismaClient = runtime.getPrismaClient({
      ...${JSON.stringify(config)},
      compilerWasm: {
        importName: './${compiler}.js',
        getRuntime: async () => load('${files}.js'),
        getQueryCompilerWasmModule: async () =>
          new WebAssembly.Module(Buffer.from(load('${files}.wasm-base64.js').wasm, 'base64')),
      },
    });
  `;
}
