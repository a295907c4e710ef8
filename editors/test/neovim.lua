-- Works Neovim as a user would, and prints what is on screen as JSON for neovim.test.js.

local function wait(what, look)
  local found
  assert(vim.wait(60000, function()
    found = look()
    return found ~= nil and found ~= ''
  end, 50), 'never saw ' .. what)
  return found
end

local function text_of(buffer)
  return table.concat(vim.api.nvim_buf_get_lines(buffer, 0, -1, false), '\n')
end

local function run()
  local source, seen = vim.api.nvim_get_current_buf(), {}
  seen.hints = wait('a hint', function()
    local hints = vim.lsp.inlay_hint.get({ bufnr = source })
    return table.concat(vim.tbl_map(function(hint) return hint.inlay_hint.label end, hints), '\n')
  end)

  vim.fn.search('fill(int')
  vim.lsp.buf.hover()
  local float = wait('the hover', function() return vim.b[source].lsp_floating_preview end)
  seen.hover = text_of(vim.api.nvim_win_get_buf(float))

  vim.lsp.buf.code_action({ apply = true, filter = function(action) return action.title == 'Show closed form' end })
  local view = wait('the document', function()
    return vim.api.nvim_buf_get_name(0):match('fill%.closed%.costdist$') and vim.api.nvim_get_current_buf() or nil
  end)
  seen.document = text_of(view)

  vim.cmd.wincmd('p')
  vim.cmd([[silent %s/i < n/i - 70 < n/]])
  seen.edited = wait('the edit', function()
    vim.cmd.checktime(tostring(view))
    return text_of(view) ~= seen.document and text_of(view) or nil
  end)
  return seen
end

vim.schedule(function()
  local ok, result = pcall(run)
  if ok then io.stdout:write(vim.json.encode(result)) else io.stderr:write(result, '\n') end
  vim.cmd(ok and 'qall!' or 'cquit!')
end)
