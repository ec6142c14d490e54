autocmd BufNewFile,BufRead *.p3l setfiletype p3l
