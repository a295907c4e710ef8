-- For Neovim 0.11 or later. Copy this file to ~/.config/nvim/plugin/, and have `costdist` on the PATH.

vim.lsp.config('costdist', {
  cmd = { 'costdist', 'lsp' },
  filetypes = { 'c' },
  root_markers = { 'costdist.toml', 'compile_commands.json', '.git' },
  on_attach = function(_, buffer)
    vim.lsp.inlay_hint.enable(true, { bufnr = buffer })
  end,
  handlers = {
    -- Open a stage of the analysis beside the source, not in its place.
    ['window/showDocument'] = function(_, params)
      vim.cmd.vsplit(vim.fn.fnameescape(vim.uri_to_fname(params.uri)))
      vim.bo.autoread = true
      return { success = true }
    end,
  },
})
vim.lsp.enable('costdist')

-- The server rewrites the open stages as you edit.
vim.api.nvim_create_autocmd({ 'CursorHold', 'CursorHoldI' }, { pattern = '*.c', command = 'silent! checktime' })
