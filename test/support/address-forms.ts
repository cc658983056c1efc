/** Each form of address that a route can ask for, and what its first Begin then has. */
const BY_NUMBER = { e214Prefix: undefined, globalTitle: '447700900001' };
const USUAL = { routeOn: 'globalTitle', indicator: 4, translationType: 0, natureOfAddress: 4 };
const CALLED = { ...USUAL, ssn: 6, numberingPlan: 7, digits: '447700000000001' };
const CALLING = { ...USUAL, ssn: 149, numberingPlan: 1, digits: '447700900100' };
const NO_TITLE = {
  indicator: undefined,
  translationType: undefined,
  natureOfAddress: undefined,
  numberingPlan: undefined,
  digits: undefined,
};

/** The keys of the route; then how the called and the calling address differ from the usual ones. */
export const ADDRESS_FORMS = [
  ['the usual form', {}, {}, {}],
  ['a translation type', { translationType: 3 }, { translationType: 3 }, {}],
  [
    'a translation type of our own',
    { calling: { translationType: 17 } },
    {},
    { translationType: 17 },
  ],
  [
    'national numbers',
    { ...BY_NUMBER, called: { national: true }, calling: { national: true } },
    { natureOfAddress: 3, numberingPlan: 1, digits: '7700900001' },
    { natureOfAddress: 3, digits: '7700900100' },
  ],
  [
    'a national mobile global title',
    { called: { national: true } },
    { natureOfAddress: 3, digits: '7700000000001' },
    {},
  ],
  [
    'a foreign HLR where numbers are national',
    { e214Prefix: '49171', called: { national: true } },
    { digits: '491710000000001' },
    {},
  ],
  [
    'titles that are routed on SSN',
    { called: { routeOn: 'ssn' }, calling: { routeOn: 'ssn' } },
    { routeOn: 'ssn' },
    { routeOn: 'ssn' },
  ],
  [
    'point codes beside the titles',
    { called: { withPointCode: true }, calling: { withPointCode: true } },
    { pointCode: 186 },
    { pointCode: 185 },
  ],
  [
    'a routing prefix',
    { e214Prefix: '447700', called: { prefix: '0099' } },
    { digits: '0099447700000000000' },
    {},
  ],
  ['a number of unknown nature', { called: { natureOfAddress: 0 } }, { natureOfAddress: 0 }, {}],
  [
    'indicator 1',
    { called: { indicator: 1 } },
    { indicator: 1, translationType: undefined, numberingPlan: undefined },
    {},
  ],
  [
    'indicator 2',
    { calling: { indicator: 2 } },
    {},
    { indicator: 2, natureOfAddress: undefined, numberingPlan: undefined },
  ],
  ['indicator 3', { called: { indicator: 3 } }, { indicator: 3, natureOfAddress: undefined }, {}],
  [
    'no title of our own',
    { calling: { withTitle: false } },
    {},
    { ...NO_TITLE, routeOn: 'ssn', pointCode: 185 },
  ],
  [
    'only our own title',
    { e214Prefix: undefined, called: { withPointCode: false }, calling: { withTitle: true } },
    { ...NO_TITLE, routeOn: 'ssn' },
    {},
  ],
].map(([name, hlr, called, calling]) => ({
  name,
  hlr,
  called: { ...CALLED, ...called },
  calling: { ...CALLING, ...calling },
}));

export const flat = ({ routeOn, pointCode, ssn, globalTitle }) => ({
  routeOn,
  pointCode,
  ssn,
  ...globalTitle,
});
