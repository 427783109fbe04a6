const port = Number(process.env.PORT?.trim() || 1337);
const ownOrigins = [`http://127.0.0.1:${port}`, `http://localhost:${port}`];

module.exports = {
  port,
  explicitHost: '127.0.0.1',
  blueprints: { shortcuts: false },
  sockets: {
    serveClient: true,
    transports: ['websocket', 'polling'],
    // Keeps out the pages of other sites. A program sends no origin, and `onlyAllowOrigins` would refuse it too.
    beforeConnect: ({ headers: { origin } }, proceed) => proceed(undefined, !origin || ownOrigins.includes(origin)),
  },
  paths: { public: 'assets' },
  globals: false,
  log: { level: 'warn' },
};
