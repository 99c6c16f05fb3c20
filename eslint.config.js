import js from "@eslint/js";
import globals from "globals";

const TEXT_STAYS_TEXT = "Build elements with dom.js, so that users' text stays text.";

export default [
  js.configs.recommended,
  {
    languageOptions: { globals: globals.browser },
    rules: {
      eqeqeq: ["error", "always", { null: "ignore" }],
      "prefer-const": "error",
      "no-var": "error",
      "no-restricted-properties": [
        "error",
        ...["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({ property, message: TEXT_STAYS_TEXT })),
      ],
    },
  },
];
