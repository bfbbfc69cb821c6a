"""What `ignore: markup` makes of HTML, Markdown and LaTeX, and what it must leave alone."""

import unicodedata

import pytest

from neardup.kernels.arrays import join_bytes
from neardup.text.cleaning import clean_texts
from neardup.text.options import TextOptions

HTML = [
    ("<b>W</b>ord", "Word"),
    ("<p>one</p><p>two</p>three<br>four<BR/>five", "one two three four five"),
    ("<td>1<td>2", "1 2"),
    ("a <a href=\"x?a>b\" title='c<d'\n>link</a>", "a link"),
    ("<A HREF=/x/y.html>old</A> <td nowrap>style", "old style"),
    ("First.<P>Second.<BR>", "First. Second."),
    ('<input type="text" unheard-of>name', "name"),
    ("<b>a snippet that was cut sh", "a snippet that was cut sh"),
    ("wo<!-- <p>not this</p> -->rd", "word"),
    ("<!-->word", "word"),
    ("<style>p { color: red }</style><SCRIPT src='a'>if (a<b) c()</SCRIPT>word", "word"),
    ('<script src="a"/>one<script>b()</script>two', "one two"),
    ('<?xml version="1.0"?><!DOCTYPE x><title>one</title><dc:creator>two</dc:creator>', "one two"),
    ("<item><![CDATA[<p>one</p>]]></item>", "one"),
    ("<имя>один</имя><имя>два</имя>", "один два"),
    ("CO<inf>2</inf>, Ca<sup>2+</sup>, <jats:italic>E</jats:italic>coli", "CO2, Ca2+, Ecoli"),
    ("caf&eacute; caf&#233; caf&#xE9; caf&amp;eacute; caf&amp;amp;#233;", "café café café café café"),
    ("it&#146;s &#x1F600; &#20013;", "it’s 😀 中"),
    ("a&nbsp;b&nbsp c&#160;d AT&amp;T", "a b c d AT&T"),
    ("&lt;p class=&quot;a&quot;&gt;one&amp;nbsp;two&lt;/p&gt;", "one two"),
    ("&amp;lt;b&amp;gt;one&amp;lt;/b&amp;gt;", "one"),
    ("a &lt; b &amp;&amp; List&lt;String&gt;", "a < b && List<String>"),
]
MARKDOWN = [
    ("[one](https://a.example/b_(c)) [two](docs/two.md 'Title') [three](#three)", "one two three"),
    ("[![build](https://a.example/b.svg)](https://a.example)[![docs](d.png)](/d)", "build docs"),
    ("see[one](https://a.example)", "seeone"),
    ("[two\nlines](<https://a.example>)", "two lines"),
    ('[one][A] and [1][2]\n\n[a]: https://a.example "Title"', "one and [1][2]"),
    ("*one* **two** ***three*** _four_ ~~five~~ `six`", "one two three four five six"),
    ("un**believ**able **W**ord", "unbelievable Word"),
]
LATEX = [
    (r"M{\"u}ller M\"uller M\"{u}ller {\"U}ber \"Uber", "Müller Müller Müller Über Über"),
    (r"Fran\c{c}ois Fran{\c c}ois Dvo\v{r}\'ak Erd\H{o}s {\'S}l\k{a}sk", "François François Dvořák Erdős Śląsk"),
    (r"Garc\'{\i}a Garc{\'\i}a Garc\'\i a", "García García García"),
    (r"Stra\ss e Stra{\ss}e Gau\ss{} S\o ren {\L}ukasz C{\ae}sar", "Straße Straße Gauß Søren Łukasz Cæsar"),
    (r"{{B}ayesian {DNA}}", "Bayesian DNA"),
    (r"\emph{one} {\it two} \textbf{\textit{th}ree}", "one two three"),
    (r"TNF$\alpha$ \beta-cell CO$_2$ $^{14}$C", "TNFα β-cell CO2 14C"),
    (r"R\&D 5\% a\textendash{}b", "R&D 5% a–b"),
]
NOT_MARKUP = [
    "a < b and c > d",
    "if a<b and c>d, x<y",
    "if a<b and c=d or e>f",
    "for (i=0; i<n; i++) x>>=1",
    "p<0.05 and n>30 <3",
    "John <john@example.org> <https://example.org/>",
    "<IBM> and Du Pont <DD> and Sears <S>, <A/S Norske Shell> <Mark Resources Inc> <RT.TO>",
    "List<String> Map<K, V> Box<U> vector<int> #include <time.h>",
    "<User name='Ann'> <re.Match object; span=(0, 2), match='Mr'>",
    "usage: cp <source> <dir> <title>",
    "never closed <!-- words <script> words",
    "AT&T; R&D, a&b; ?a=1&copy=2&lt=3 &#0; &#xD800; &#1114112; &#99999999999999999999999; &nGt;",
    r"C:\users\name C:\alpha\beta\o \\host\pi\l src\lambda\main",
    r"don\'t, it\'s, \"an escaped quote\", \.txt, \r and \n",
    r"\frac{a}{b} \unknown{word} ${HOME}s if(x){a} {a=1;}",
    "array[i](x) handlers[i](event.data) matrix[i][j] [Ca2+](i) [3H](+/-)-nicotine [1](2019)",
    "[error]: config.yaml\n[1]: Smith, J.\n[^2]: https://a.example",
    "snake_case_name 2*3*4 a * b * c x**2 + y**2 f(*args, **kwargs)",
    "*one\n\ntwo*",
]


def cleaned(text):
    [row] = clean_texts(join_bytes([text.encode()]), TextOptions(ignore_markup=True)).row_bytes()
    return row.decode()


@pytest.mark.parametrize(("text", "expected"), HTML + MARKDOWN + LATEX)
def test_markup_becomes_what_a_reader_sees(text, expected):
    assert unicodedata.normalize("NFC", " ".join(cleaned(text).split())) == expected


@pytest.mark.parametrize("text", NOT_MARKUP)
def test_what_only_looks_like_markup_stays(text):
    assert cleaned(text) == text
