/**
 * @file The probabilistic guarded command language, as spelt by the ATVA 2016 paper, by
 * storm-pgcl and by the `probably` library. The grammar is LR(1): it declares no conflicts.
 * @license MIT OR Apache-2.0
 */

/// <reference types="tree-sitter-cli/dsl" />

const PREC = {
  or: 1,
  and: 2,
  not: 3,
  compare: 4,
  sum: 5,
  weight: 6,
  product: 7,
  negate: 8,
  power: 9,
  index: 10,
  name: 11,
};

const ASSIGN = choice(':=', '≔');
const MINUS = choice('-', '−');
const ORDER = choice('<', '<=', '≤', '>', '>=', '≥');

// Keywords of one spelling that make good names in another.
const SOFT_KEYWORDS = [
  'choose', 'double', 'for', 'fun', 'function', 'ite', 'loop', 'query', 'real', 'tick', 'var',
];

const commaSeparated = rule => seq(rule, repeat(seq(',', rule)));

const name = $ => choice($.identifier, alias(choice(...SOFT_KEYWORDS), $.identifier));

export default grammar({
  name: 'pgcl',

  word: $ => $.identifier,

  extras: $ => [/[\s\u0085\u00A0\u2000-\u200B\u2028\u2029\u202F\u205F\u2060\u3000\uFEFF]/, $.comment],

  supertypes: $ => [$.statement, $.expression],

  reserved: {
    global: _ => [
      'abort', 'bool', 'const', 'else', 'false', 'if', 'int', 'nat', 'not', 'nparam', 'observe',
      'rparam', 'skip', 'true', 'while',
    ],
  },

  rules: {
    // A tool reads a text that is no program by putting one of the three markers in front of it.
    source_file: $ => choice(
      repeat(choice($._item, $.function_definition)),
      seq('@property', choice($.property, $.query)),
      seq('@constants', commaSeparated($.setting), optional(',')),
      seq('@expression', $.expression),
    ),

    property: $ => seq(
      field('operator', $.identifier),
      choice(seq('=', '?'), seq(field('comparison', ORDER), field('threshold', $.expression))),
      '[', commaSeparated(field('argument', $.expression)), ']',
    ),

    setting: $ => seq(field('name', $.identifier), choice('=', ASSIGN), field('value', $.expression)),

    function_definition: $ => seq(
      'function',
      field('name', $.identifier),
      $._parameters,
      field('body', $.block),
    ),

    _parameters: $ => seq('(', optional(commaSeparated($.parameter)), ')'),

    parameter: $ => seq(field('type', $.type), field('name', $.identifier)),

    block: $ => seq('{', repeat($._item), '}'),

    _item: $ => choice($.statement, $._if_before_choice, ';'),

    statement: $ => choice(
      $.variable_declaration,
      $.parameter_declaration,
      $.constant_declaration,
      $.var_block,
      $.fun_declaration,
      $.skip_statement,
      $.abort_statement,
      $.assignment,
      $.parallel_assignment,
      $.observe_statement,
      $.tick_statement,
      $.if_statement,
      $.ite_statement,
      $.while_statement,
      $.loop_statement,
      $.for_statement,
      $.choice_statement,
      $.choose_statement,
      $.query_block,
      $.query,
      $.command,
    ),

    // Declarations

    type: _ => choice('bool', 'nat', 'int', 'real', 'double'),

    variable_declaration: $ => seq(
      field('type', $.type),
      field('name', $.identifier),
      repeat(field('size', $.size)),
      optional(field('range', $.range)),
      optional(seq(ASSIGN, field('value', $._value))),
    ),

    size: $ => seq('[', $.expression, ']'),

    range: $ => seq('[', $.expression, ',', choice($.expression, $.infinity), ']'),

    parameter_declaration: $ => seq(field('kind', choice('rparam', 'nparam')), field('name', $.identifier)),

    constant_declaration: $ => seq('const', field('name', $.identifier), ASSIGN, field('value', $.expression)),

    var_block: $ => seq(
      'var',
      '{', repeat(choice($.variable_declaration, $.parameter_declaration, $.constant_declaration, ';')), '}',
    ),

    fun_declaration: $ => seq(
      'fun', field('name', $.identifier), choice(field('assign', ASSIGN), $._parameters),
      '{', repeat($._item), 'return', field('result', $._value), optional(';'), '}',
    ),

    // Statements

    skip_statement: _ => 'skip',

    abort_statement: _ => 'abort',

    assignment: $ => seq(field('target', $._target), ASSIGN, field('value', $._value)),

    parallel_assignment: $ => seq(
      field('target', $._target), ',', commaSeparated(field('target', $._target)),
      ASSIGN,
      commaSeparated(field('value', $._value)),
    ),

    _target: $ => choice(name($), alias($._element_target, $.element)),

    _element_target: $ => seq(field('array', name($)), repeat1($._index)),

    observe_statement: $ => seq('observe', '(', field('condition', $.expression), ')'),

    tick_statement: $ => seq('tick', '(', field('amount', $.expression), ')'),

    if_statement: $ => prec.right(seq(
      $._if_arms,
      optional(seq(optional('else'), field('alternative', $.block))),
    )),

    // A block after the arms is their `else` unless a `[` follows it. Reading the choice together
    // with the arms puts that decision off until the block has ended.
    _if_before_choice: $ => seq(alias($._if_arms, $.if_statement), $.choice_statement),

    _if_arms: $ => choice($.if_arm, seq($._if_arms, 'else', $.if_arm)),

    if_arm: $ => seq('if', field('condition', $.expression), optional('then'), field('body', $.block)),

    ite_statement: $ => seq(
      'ite', '(', field('condition', $.expression), ')',
      field('body', $.block),
      field('alternative', $.block),
    ),

    while_statement: $ => seq('while', field('condition', $.expression), field('body', $.block)),

    loop_statement: $ => seq('loop', '(', field('count', $.expression), ')', field('body', $.block)),

    for_statement: $ => seq('for', $.index_range, field('body', $.block)),

    index_range: $ => seq(
      field('index', $.identifier), 'in', field('first', $.expression), '..', field('last', $.expression),
    ),

    choice_statement: $ => seq(
      field('left', $.block),
      choice(
        seq('[', field('probability', $.expression), ']', field('right', $.block)),
        repeat1(seq(choice(seq('[', ']'), '□'), field('right', $.block))),
      ),
    ),

    choose_statement: $ => seq('choose', '{', repeat(choice($.arm, ';')), '}'),

    // At the start of an arm, `[b]` is a name and no Iverson bracket.
    arm: $ => seq(
      optional($._arm_name),
      optional(field('guard', $.expression)),
      choice('->', '→'),
      field('body', $.block),
    ),

    _arm_name: $ => prec(PREC.name, seq('[', optional(field('name', $.identifier)), ']')),

    // Queries

    query_block: $ => seq('query', field('body', $.block)),

    query: $ => seq('?', choice(
      seq(field('kind', choice('Pr', 'Ex')), '[', field('argument', $.expression), ']'),
      seq(field('kind', 'Opt'), '[', commaSeparated($.expression), ']'),
    )),

    command: $ => seq('!', choice(
      field('kind', 'Print'),
      seq(field('kind', 'Plot'), '[', commaSeparated(choice($.expression, $.infinity)), ']'),
    )),

    // Values

    _value: $ => choice($.expression, $.categorical),

    categorical: $ => seq($.outcome, repeat(seq('+', $.outcome))),

    outcome: $ => seq(field('value', $.expression), ':', field('probability', $._weight)),

    // A probability ends at the first `+` outside brackets, which starts the next outcome.
    _weight: $ => choice(
      prec(PREC.weight, $.expression),
      alias($._weight_difference, $.binary_expression),
    ),

    _weight_difference: $ => prec.left(PREC.weight, seq(
      field('left', $._weight), field('operator', MINUS), field('right', $.expression),
    )),

    expression: $ => choice(
      $.identifier,
      $.number,
      $.boolean,
      $.parenthesized_expression,
      $.iverson_bracket,
      $.list,
      $.element,
      $.call,
      $.aggregate,
      $.unary_expression,
      $.binary_expression,
    ),

    parenthesized_expression: $ => seq('(', $.expression, ')'),

    // Around a number, it is a list of one entry. Only types tell the two apart.
    iverson_bracket: $ => seq('[', $.expression, ']'),

    list: $ => seq('[', optional(seq(repeat1(seq($.expression, ',')), optional($.expression))), ']'),

    element: $ => prec.right(PREC.index, seq(field('array', $.identifier), repeat1($._index))),

    _index: $ => seq('[', field('index', $.expression), ']'),

    aggregate: $ => seq(field('function', $.identifier), '(', $.index_range, ':', field('term', $.expression), ')'),

    call: $ => seq(
      field('function', $.identifier),
      '(', optional(commaSeparated(field('argument', $._value))), ')',
    ),

    unary_expression: $ => choice(
      prec(PREC.not, seq(field('operator', choice('!', 'not', '¬')), field('operand', $.expression))),
      prec(PREC.negate, seq(field('operator', MINUS), field('operand', $.expression))),
    ),

    binary_expression: $ => choice(...[
      [prec.left, PREC.or, choice('|', '||', '∨')],
      [prec.left, PREC.and, choice('&', '&&', '∧')],
      [prec.left, PREC.compare, choice('=', '==', '!=', '≠', ORDER)],
      [prec.left, PREC.sum, choice('+', MINUS)],
      [prec.left, PREC.product, choice('*', '/', '%')],
      [prec.right, PREC.power, '^'],
    ].map(([associate, level, operator]) => associate(level, seq(
      field('left', $.expression), field('operator', operator), field('right', $.expression),
    )))),

    boolean: _ => choice('true', 'false'),

    infinity: _ => choice('\\infty', '∞'),

    // The point of `2.` is a token of its own, so that `2..5` is a range.
    number: $ => choice(seq($._digits, optional(token.immediate('.'))), $._decimal),

    _digits: _ => /[0-9]+/,

    _decimal: _ => /[0-9]*\.[0-9]+|([0-9]+(\.[0-9]*)?|\.[0-9]+)[eE][-+−]?[0-9]+/,

    identifier: _ => /[\p{L}_][\p{L}\p{M}\p{Nd}_₀-₉]*/,

    comment: _ => token(choice(
      /(\/\/|#)[^\r\n]*/,
      /\/\*[^*]*\*+([^/*][^*]*\*+)*\//,
    )),
  },
});
