import type { Dictionary } from '../core/rows/layout';
import { numberOrDigits } from '../core/values/numbers';
import type { Key, Sails, SailsModel } from './typings';

/** Takes over a model's `created`, `updated` and `destroyed`: the outbox has our own writes too, and none may go out twice. */
export class FeedPublisher {
  private readonly stock: Pick<SailsModel, '_publishCreate' | '_publishUpdate' | '_publishDestroy'>;

  constructor(
    private readonly sails: Sails,
    readonly model: SailsModel,
  ) {
    const { _publishCreate, _publishUpdate, _publishDestroy } = model;
    this.stock = { _publishCreate, _publishUpdate, _publishDestroy };
    model._publishCreate = model._publishUpdate = model._publishDestroy = model._introduce = model._retire = () => {};
  }

  /** A record that is gone by now, or hidden, goes out as its key alone. */
  publish(verb: string, text: string, record: Dictionary | undefined): void {
    const { model, stock, sails } = this;
    const key: Key = model.attributes[model.primaryKey]!.type === 'number' ? numberOrDigits(text) : text;
    const data = record ? shown(record) : {};
    // Sails' own joining takes some turns, by which time the record's next event may be out already.
    const everywhere = [sails.io.local, sails.io];
    if (verb === 'created') {
      stock._publishCreate({ ...data, [model.primaryKey]: key }, undefined, { noIntroduce: true });
      for (const rooms of everywhere) rooms.in(model._classRoom()).socketsJoin(model._room(key));
    } else if (verb === 'updated') {
      stock._publishUpdate(key, { ...data, [model.primaryKey]: key });
    } else if (verb === 'destroyed') {
      stock._publishDestroy(key);
      for (const rooms of everywhere) rooms.in(model._classRoom()).socketsLeave(model._room(key));
    } else {
      sails.log.warn(
        `The outbox has a change of ${model.identity} with the verb ${verb}, which is none of created, updated, destroyed.`,
      );
    }
  }
}

/** What a GET would show of the record. */
function shown(record: Dictionary): Dictionary {
  return typeof record.toJSON === 'function' ? (record.toJSON as () => Dictionary)() : record;
}
