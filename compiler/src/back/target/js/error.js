/** The exit status of a run-time error. */
export const FAILURE = 70;

/** A call that stopped early. */
export class SegueError extends Error {
  /**
   * @param {string} message
   * @param {ErrorOptions & { status?: number }} [options]
   */
  constructor(message, options) {
    super(message, options);
    this.name = "SegueError";
    this.status = options?.status ?? FAILURE;
  }
}

/** @type {(name: string, cause: unknown) => SegueError} */
export const hostFailure = (name, cause) =>
  new SegueError(`the host function \`${name}\` failed: ${cause instanceof Error ? cause.message : cause}`, { cause });

/** The program called `env.exit`. */
export class Exit extends SegueError {}

export const ignore = () => {};
