const SHAPES_PER_OWNER = 256;

/** Remembers what was built for each shape of an owner. Requests choose the shapes, so the oldest makes room. */
export class ShapeCache<Owner extends object, Value> {
  private readonly owners = new WeakMap<Owner, Map<string, Value>>();

  get(owner: Owner, shape: string, build: () => Value): Value {
    let shapes = this.owners.get(owner);
    if (!shapes) this.owners.set(owner, (shapes = new Map<string, Value>()));
    let value = shapes.get(shape);
    if (value === undefined) {
      value = build();
      if (shapes.size >= SHAPES_PER_OWNER) shapes.delete(shapes.keys().next().value!);
      shapes.set(shape, value);
    }
    return value;
  }
}
