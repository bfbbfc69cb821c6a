// A small collection written for this project. The town and all its news are made up.

const FOOTER =
  "You are reading the Harbour Bulletin. Subscribe at the town hall for weekly news, tide tables and notices.";

const TIMETABLE =
  "The harbour ferry will run every twenty minutes from Monday, the port authority said, ending a winter of long " +
  "queues on the north quay. The first boat leaves at six in the morning and the last returns shortly before midnight.";
const VESSEL =
  "A second vessel has joined the route after eight months in dry dock, where its diesel engines were replaced by " +
  "batteries. It carries two hundred passengers and forty bicycles, and recharges at the pier while people board.";
const FARES =
  "Fares will stay as they are until the autumn. Season tickets remain valid on both boats, and children under twelve " +
  "travel free when they are with an adult.";
const LIBRARY =
  "The town library will stay open until nine on weekdays during the examination season. The reading room on the " +
  "first floor has thirty new desks, each with a lamp and a socket, and the map room is set aside for silent study. " +
  "Books that fall due in those weeks are renewed without charge.";
const SOUP =
  "Lentil soup for a cold evening 🍲 Soften two onions 🧅 and three carrots 🥕 in olive oil, then stir in a spoonful " +
  "of cumin. Add a cup of red lentils and a litre of stock, and simmer for twenty minutes until the lentils fall " +
  "apart. Finish with lemon juice 🍋 and serve with warm bread.";
const RAIN =
  "港の気象台によると、明日は朝から強い雨が降り、午後には風も強まる見込みです。" +
  "連絡船は正午以降の便を取りやめる可能性があるため、出発前に運航情報を確認してください。";
const MARKET =
  "يفتح سوق السمك أبوابه من جديد يوم السبت بعد ثلاثة أشهر من أعمال الترميم. ويضم المبنى أربعين متجرا وقاعة مبردة " +
  "للمزاد، ويستقبل الزوار من السادسة صباحا حتى الثانية بعد الظهر. وقالت البلدية إن مواقف السيارات ستكون مجانية " +
  "طوال الأسبوع الأول.";

const paragraphs = (...parts) => parts.join("\n\n");
const entry = (id, source, ...parts) => ({ id, text: paragraphs(...parts), metadata: { source } });

export const QUERY = paragraphs(TIMETABLE, VESSEL, FARES);

export const DOCUMENTS = [
  entry("bulletin/ferry-timetable", "bulletin", TIMETABLE, VESSEL, FARES, FOOTER),
  entry("wire/ferry-timetable", "wire", TIMETABLE.replace("said", "announced"), VESSEL, FARES),
  entry("blog/more-boats-at-last", "blog",
    "More boats at last! ⛴️🎉 Here is what we know so far.",
    TIMETABLE.replace("twenty", "fifteen"),
    `${VESSEL.replace("eight", "nine").replace("forty", "sixty")} Fares will stay as they are until the autumn.`,
    "We tried it yesterday. Nothing was louder than its coffee machine."),
  entry("essay/quiet-harbours", "essay",
    "Small ports are giving up diesel faster than large ones. Their crossings are short, their boats come home every " +
      "night, and the people who breathe the exhaust are the same people who vote on the budget.",
    VESSEL,
    "Whether the grid can feed a whole fleet is another matter. One substation serves the entire waterfront, and the " +
      "ice plant already takes half of what it delivers."),
  entry("bulletin/library-hours", "bulletin", LIBRARY, FOOTER),
  entry("bulletin/library-hours-corrected", "bulletin", LIBRARY.replace("nine", "ten"), FOOTER),
  entry("notices/library-hours", "notices", LIBRARY.toUpperCase(), FOOTER),
  entry("bulletin/bridge-works", "bulletin",
    "The swing bridge closes to cars for three nights next month while its bearings are greased and inspected. " +
      "Walkers and cyclists may cross by the lock gates, which will be lit until dawn.",
    FOOTER),
  entry("bulletin/seed-swap", "bulletin",
    "Gardeners are invited to a seed swap in the old rope works on Sunday. Bring labelled envelopes, spare pots and " +
      "any cuttings that survived the frost. Tea is provided.",
    FOOTER),
  entry("recipes/lentil-soup", "recipes", SOUP),
  entry("forum/best-soup-ever", "forum", `😍🔥 Saved for later! ${SOUP.replace("cumin", "paprika")} So good 🙌`),
  entry("weather/大雨の予報", "weather", RAIN),
  entry("weather/大雨の予報-更新", "weather", `【更新】${RAIN.replace("正午", "夕方")}`),
  entry("market/سوق-السمك", "market", MARKET),
  entry("market/سوق-السمك-تحديث", "market", `${MARKET.replace("السبت", "الأحد")} والدخول من البوابة الشرقية.`),
];
