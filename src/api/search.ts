import { type Static, Type } from "typebox";
import { dateTime, oneOf, wholeNumber } from "./fields.js";
import { LIMITS } from "./limits.js";
import { lockFields, UserState } from "./users.js";

export const SearchQuery = Type.Object({
  q: Type.Optional(
    Type.String({
      maxLength: 500,
      description:
        "type:user, then words that start the address or a name, or a UserID; and status:active, status:locked, status:disabled or status:pending.",
    }),
  ),
  start: wholeNumber(0, 2 ** 31 - 1, "How many results to skip; 0 unless given."),
  count: wholeNumber(0, LIMITS.page, "20 unless given."),
  sort: Type.Optional(oneOf(["asc", "desc"], "desc for updated and asc for the others, unless given.")),
  sortBy: Type.Optional(
    oneOf(["com.soa.sort.order.updated", "com.soa.sort.order.alphabetical", "com.soa.sort.order.title_sort"]),
  ),
});
export type SearchQuery = Static<typeof SearchQuery>;

export const SearchItem = Type.Object(
  {
    title: Type.String({ description: "The ProfileName." }),
    description: Type.String({ description: "The full name." }),
    guid: Type.Object({ value: Type.String({ description: "The UserID." }) }),
    UserName: Type.String(),
    Email: Type.String(),
    Domain: Type.String(),
    State: UserState,
    ...lockFields,
    Disabled: Type.Boolean(),
    LastLoginDate: Type.Optional(dateTime()),
  },
  { title: "SearchItem" },
);
export type SearchItem = Static<typeof SearchItem>;

export const SearchResponse = Type.Object(
  {
    channel: Type.Object({
      title: Type.String(),
      startIndex: Type.Integer(),
      itemsPerPage: Type.Integer(),
      totalResults: Type.Integer(),
      item: Type.Array(SearchItem),
    }),
  },
  { title: "SearchResponse" },
);
export type SearchResponse = Static<typeof SearchResponse>;
