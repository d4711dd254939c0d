// The module, for a bundler to include. Without a bundler, the loader reads the .wasm file instead.

const text = atob("BASE64");
const bytes = new Uint8Array(text.length);
for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);

export default WebAssembly.compile(bytes);
