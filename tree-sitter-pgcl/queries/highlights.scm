; Where two patterns match one node, the later wins. Neovim and Helix both know these names, or a
; prefix of them.

(identifier) @variable
(comment) @comment
(number) @constant.numeric
(infinity) @constant.builtin
(boolean) @constant.builtin.boolean
(type) @type.builtin

(parameter name: (identifier) @variable.parameter)
(parameter_declaration name: (identifier) @variable.parameter)
(constant_declaration name: (identifier) @constant)
(function_definition name: (identifier) @function)
(fun_declaration name: (identifier) @function)
(call function: (identifier) @function.builtin)
(aggregate function: (identifier) @function.builtin)
(arm name: (identifier) @label)

[(skip_statement) (abort_statement)] @keyword
[
  "choose" "const" "else" "for" "fun" "function" "if" "in" "ite" "loop" "nparam" "observe" "query"
  "return" "rparam" "then" "tick" "var" "while"
] @keyword

["(" ")" "[" "]" "{" "}"] @punctuation.bracket
["," ";"] @punctuation.delimiter

[":=" "≔" ":" ".." "->" "→"] @operator
(unary_expression operator: _ @operator)
(binary_expression operator: _ @operator)
(categorical "+" @operator)
(choice_statement ["[" "]" "□"] @operator)
"not" @keyword.operator

(query "?" @keyword.directive kind: _ @keyword.directive)
(command "!" @keyword.directive kind: _ @keyword.directive)
(property operator: (identifier) @keyword.directive)
