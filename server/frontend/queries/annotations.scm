; An annotation opens in one comment and may go on in those that follow.
(comment) @comment

; `Toanalyze:` at the start of one of the comment's lines. Only these are analysed.
((comment) @opening
  (#match? @opening "(?i)(^|[\\r\\n])[\\s/*!<]*toanalyze\\s*:"))

; A line that begins as that word does. If it is a misspelt annotation, it gets an error.
((comment) @slip
  (#match? @slip "(?i)(^|[\\r\\n])[\\s/*!<]*t[oa]"))
