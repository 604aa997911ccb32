import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

// Each folder of src/ and the folders that it may import. Imports point one way.
const base = ['common'];
const model = [...base, 'proxy', 'result'];
const probing = [...model, 'net', 'judge', 'pacing', 'probe'];
const checking = [...probing, 'verdict', 'runner', 'bus', 'geo', 'browser', 'cache', 'settings'];
const storing = [...checking, 'stages', 'lists', 'output', 'status', 'pipeline', 'history'];
const LAYERS = {
  common: [],
  bus: base,
  cache: base,
  proxy: base,
  net: [...base, 'proxy'],
  result: [...base, 'proxy'],
  settings: model,
  lists: model,
  'pool-client': model,
  output: [...model, 'lists', 'settings', 'geo'],
  status: [...model, 'bus'],
  judge: [...model, 'net'],
  'judge-server': [...model, 'judge'],
  browser: [...model, 'net'],
  geo: [...model, 'cache'],
  pacing: [...base, 'proxy', 'net'],
  probe: [...model, 'net', 'judge', 'pacing', 'browser'],
  verdict: [...model, 'net', 'judge', 'probe'],
  runner: [...probing, 'bus', 'browser', 'geo'],
  lab: [...model, 'net', 'judge', 'judge-server'],
  stages: checking,
  pipeline: [...checking, 'stages', 'lists', 'status'],
  history: [...model, 'bus', 'status'],
  watch: [...storing],
  panel: [...storing, 'watch'],
  services: [...storing, 'watch', 'panel'],
};

const layerRules = Object.entries(LAYERS).map(([folder, allowed]) => {
  const forbidden = [...Object.keys(LAYERS), 'cli'].filter((other) => other !== folder && !allowed.includes(other));
  const source = `/^(\\.\\.\\u002F)+(${forbidden.join('|')})\\u002F/`;
  return {
    files: [`src/${folder}/**`],
    rules: {
      'no-restricted-syntax': [
        'error',
        {
          selector: `:matches(ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration)[source.value=${source}]`,
          message: `src/${folder} may import only from: ${allowed.join(', ') || 'itself'}.`,
        },
      ],
    },
  };
});

export default defineConfig(
  { ignores: ['dist'] },
  js.configs.recommended,
  { files: ['utils/{givethejob,backup,restore,clear,exporter}'], languageOptions: { sourceType: 'commonjs' } },
  { languageOptions: { globals: globals.node } },
  { files: ['test/**/*.ts'], extends: [typescript.configs.recommended] },
  {
    files: ['chrome-plugins/**/*.js'],
    languageOptions: { globals: { ...globals.serviceworker, ...globals.browser, chrome: 'readonly' } },
  },
  {
    files: ['src/**/*.{ts,tsx}'],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
      '@typescript-eslint/no-unnecessary-condition': ['error', { allowConstantLoopConditions: true }],
    },
  },
  layerRules,
);
