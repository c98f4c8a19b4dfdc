"""The tables that people read: street lists and bills of quantities, and their spreadsheets."""
