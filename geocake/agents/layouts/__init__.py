"""Gather each agent's cells from a table, whichever way round it is laid out.

One row per agent    One column per bidder    One price per row       One bidder's form

name  A  B           class  Ana  Bo           bidder  class  price    Bidder  Ana
Ana   1  2           A      1    3            Ana     A      1        class   price
Bo    3  4           B      2    4            Ana     B      2        A       1
"""
