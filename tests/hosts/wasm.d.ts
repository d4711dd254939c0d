// A Worker imports a module as compiled code.
declare module "*.wasm" {
  const module: WebAssembly.Module;
  export default module;
}
