const { subscribe, unsubscribe } = require('node:diagnostics_channel');

async function collect(channel, work) {
  const events = [];
  const listener = (event) => events.push(event);
  subscribe(channel, listener);
  try {
    await work();
  } finally {
    unsubscribe(channel, listener);
  }
  return events;
}

const callEventsOf = (work) => collect('sails-oracle-sp:call', work);

/** The routines that were called while `work` ran. */
const callsOf = async (work) => (await callEventsOf(work)).map(({ routine }) => routine);

const tripsOf = (work) => collect('sails-oracle-sp:statement', work);
const statementsOf = async (work) => (await tripsOf(work)).flatMap(({ statements }) => statements);

/** Our error, out of whatever the work rejects with. */
async function failureOf(work) {
  const error = await Promise.resolve(work).then(
    () => Promise.reject(new Error('It should have failed.')),
    (thrown) => thrown,
  );
  return error.raw ?? error;
}

module.exports = { callEventsOf, callsOf, failureOf, statementsOf, tripsOf };
