import { clip } from '../../common/text.js';
import { figuresOf, groupsIn, vantagesIn } from '../../history/pool/groups.js';
import { Figures } from '../../result/comparison.js';
import * as is from '../../settings/values.js';
import type { Context } from '../context.js';
import { Refusal, route, type Route } from '../api-route.js';
import * as shapes from '../shapes.js';

const GROUPS = { usual: 4, most: 10 };

export function comparisonRoutes({ pool }: Context): Route[] {
  return [
    route({
      method: 'GET',
      path: '/api/pool/groups',
      about: "The history's groups, the last checked first",
      answer: shapes.storedGroups,
      handle: () => ({
        items: groupsIn(pool.history.db).map(({ at, ...group }) => ({
          ...group,
          checkedAt: new Date(at).toISOString(),
        })),
        vantages: vantagesIn(pool.history.db),
      }),
    }),
    route({
      method: 'GET',
      path: '/api/pool/compare',
      about:
        "Groups side by side, by their proxies' latest Results. A group that was sent to several vantages has a column for each",
      fields: {
        group: is
          .several(is.text)
          .refine((ids) => ids.length <= GROUPS.most, `may be given at most ${GROUPS.most} times`)
          .optional()
          .describe(`may be repeated; by default the ${GROUPS.usual} that were last checked`),
      },
      answer: shapes.comparison,
      async handle({ input }) {
        const { history } = pool;
        const ids =
          input.group ??
          groupsIn(history.db)
            .map(({ id }) => id)
            .slice(0, GROUPS.usual);
        const columns = [];
        for (const id of new Set(ids)) {
          const vantages = vantagesIn(history.db, id);
          for (const vantage of vantages.length > 1 ? vantages : [undefined]) {
            const sums = new Figures();
            const figures = await figuresOf(history, id, vantage, sums);
            if (figures.total === 0 && !vantage) throw new Refusal(404, `the history has no group "${clip(id, 80)}"`);
            columns.push({ id, vantage, figures, sums });
          }
        }
        const all = columns.map(({ sums }) => sums);
        return { groups: columns.map(({ sums, ...column }) => ({ ...column, sharedExits: sums.sharedExits(all) })) };
      },
    }),
  ];
}
