// Preloaded into the command, to print the flags that it parses. Its help text could omit one.
const { syncBuiltinESMExports } = require('node:module');
const util = require('node:util');

util.parseArgs = ({ options, allowPositionals }) => {
  console.log(JSON.stringify({ options, allowPositionals }));
  process.exit();
};
syncBuiltinESMExports();
