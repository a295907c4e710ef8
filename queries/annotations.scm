; An annotation opens in one comment and may go on in those that follow.
(comment) @comment

((comment) @opening
  (#match? @opening "(?i)toanalyze\\s*:"))
