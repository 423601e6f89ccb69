// Code that only some solves need. A page fetches it before a blueprint is compiled, which cannot wait.

export class OnDemand<Code> {
  private code: Code | undefined;

  constructor(private readonly fetch: () => Promise<Code>) {}

  async load(): Promise<Code> {
    return (this.code ??= await this.fetch());
  }

  /** `load` must have been awaited. */
  get loaded(): Code {
    return this.code!;
  }
}
