export default {
  logLevel: "warn",
  // Nothing is inlined: the Content-Security-Policy allows files from this host alone.
  build: { outDir: "../dist/console", emptyOutDir: true, assetsInlineLimit: 0, modulePreload: false },
};
