declare module 'parley' {
  export default function parley(
    run: (done: (error?: unknown, result?: unknown) => void) => void,
    explicitCallback: unknown,
    methods: object,
  ): unknown;
}
