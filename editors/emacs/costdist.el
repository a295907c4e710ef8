;;; costdist.el --- The distribution of a C function's cost  -*- lexical-binding: t -*-

;;; Commentary:

;; Load this file, and have `costdist' on the PATH.
;; lsp-mode runs it beside clangd.  Eglot runs one server for a project, so
;; there `M-x costdist-eglot' starts it in place of the usual one.

;;; Code:

(with-eval-after-load 'lsp-mode
  (lsp-register-client
   (make-lsp-client :server-id 'costdist
                    :new-connection (lsp-stdio-connection '("costdist" "lsp"))
                    :activation-fn (lsp-activate-on "c")
                    :add-on? t)))

(defvar eglot-server-programs)

(defun costdist-eglot ()
  "Start Eglot with costdist for the project of this buffer."
  (interactive)
  (require 'eglot)
  (let ((eglot-server-programs '(((c-mode c-ts-mode) "costdist" "lsp"))))
    (call-interactively 'eglot)))

(provide 'costdist)
;;; costdist.el ends here
