const port = Number(process.env.PORT?.trim() || 1337);

module.exports = {
  port,
  explicitHost: '127.0.0.1',
  blueprints: { shortcuts: false },
  sockets: { transports: ['websocket'], onlyAllowOrigins: [`http://127.0.0.1:${port}`, `http://localhost:${port}`] },
  paths: { public: 'assets' },
  globals: false,
  log: { level: 'warn' },
};
