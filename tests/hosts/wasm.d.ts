// A Worker imports a module as compiled code.
declare module "*.wasm" {
  const module: WebAssembly.Module;
  export default module;
}

// The server for Node uses little of these, so their own declarations are not installed.
declare module "node:*";
