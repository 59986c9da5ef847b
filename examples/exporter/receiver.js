// Stands in for your own back end: prints the lines that app.js posts.
import { createServer } from 'node:http';

const server = createServer((req, res) => {
  req.on('end', () => res.end()).pipe(process.stdout, { end: false });
});

server.listen(process.env.PORT ?? 3001, '127.0.0.1', () => {
  console.log(`Receiving at http://127.0.0.1:${server.address().port}`);
});
