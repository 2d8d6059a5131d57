import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  {
    rules: {
      eqeqeq: "error",
      "no-shadow": "error",
      "no-var": "error",
      "prefer-const": "error",
    },
  },
  {
    files: ["upstream/web/**/*.js", "caddymodule/**/*.js"],
    languageOptions: { globals: globals.browser },
    rules: {
      "no-console": "error",
      "no-restricted-properties": [
        "error",
        ...["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({
          property,
          message: "Build elements with el(), which sets every string as text.",
        })),
      ],
    },
  },
  {
    files: ["e2e/**/*.{js,mjs}"],
    languageOptions: { globals: globals.nodeBuiltin },
  },
];
