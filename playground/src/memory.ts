/** For the compiler, and for a program that it has built: 512 MiB, so that neither can take the tab down. */
export const MAX_PAGES = 8192;
