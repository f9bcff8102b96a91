import js from "@eslint/js";
import globals from "globals";

// People's names must stay text, so nothing may write markup.
const MARKUP = ["innerHTML", "outerHTML", "insertAdjacentHTML", "setHTMLUnsafe", "srcdoc"];

export default [
  { ignores: [".environments/", ".venv/", "htmlcov/"] },
  js.configs.recommended,
  {
    languageOptions: { globals: globals.browser },
    rules: {
      eqeqeq: ["error", "always", { null: "ignore" }],
      "no-eval": "error",
      "no-restricted-syntax": [
        "error",
        { selector: `Identifier[name=/^(${MARKUP.join("|")})$/]`, message: "Build nodes instead." },
        { selector: "Literal[value=/^ha-/]", message: "Home Assistant's elements are private." },
      ],
      "no-shadow": "error",
      "prefer-const": "error",
    },
  },
];
