(function_definition
  body: (compound_statement) @body) @definition

; Where a function is named: in its definition, a prototype or a call.
(function_declarator
  declarator: (identifier) @name)

(call_expression
  function: (identifier) @name)
