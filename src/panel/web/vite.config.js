import { defineConfig } from 'vite';

export default defineConfig({
  // Relative URLs work under any path prefix.
  base: './',
  build: {
    outDir: '../../../dist/web',
    emptyOutDir: true,
    // noVNC needs top-level await.
    target: 'es2022',
    assetsInlineLimit: 0,
    license: { fileName: 'licenses.txt' },
    rollupOptions: {
      // Some comments in zod only mention an annotation.
      onwarn: (warning, warn) => warning.code === 'INVALID_ANNOTATION' || warn(warning),
    },
  },
});
