/** ESLint keeps the folders in their order. This keeps circles out of each folder, also those of types. */
export default {
  forbidden: [{ name: 'no-circles', severity: 'error', from: {}, to: { circular: true } }],
  options: { tsPreCompilationDeps: true, includeOnly: '^src/' },
};
