/** A subcommand. It takes the arguments after its name, and resolves with the exit code. */
export type Command = (args: string[]) => Promise<number>;
