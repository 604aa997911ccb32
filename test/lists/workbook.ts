import AdmZip from 'adm-zip';

export function zip(files: Record<string, string>) {
  const archive = new AdmZip();
  for (const [name, content] of Object.entries(files)) archive.addFile(name, Buffer.from(content));
  return archive.toBuffer();
}

/** An .xlsx file. Each sheet is rows of values, or the XML of its rows. */
export function workbook(sheets: Record<string, string | unknown[][]>, { strings = [], styles = '' } = {}) {
  const names = Object.keys(sheets);
  const link = (id, type, target) => `<Relationship Id="${id}" Type="http://x.example/${type}" Target="${target}"/>`;
  const links = [
    ...names.map((_, n) => link(`s${n}`, 'worksheet', `worksheets/${n}.xml`)),
    link('t', 'sharedStrings', 'sharedStrings.xml'),
    link('f', 'styles', '/xl/styles.xml'),
  ];
  const sheetXml = (rows) =>
    `<worksheet><sheetData>${Array.isArray(rows) ? rowsXml(rows) : rows}</sheetData></worksheet>`;
  return zip({
    'xl/workbook.xml': `<workbook>${names.map((name, n) => `<sheet name="${name}" r:id="s${n}"/>`).join('')}</workbook>`,
    'xl/_rels/workbook.xml.rels': `<Relationships>${links.join('')}</Relationships>`,
    'xl/sharedStrings.xml': `<sst>${strings.map((item) => `<si>${item}</si>`).join('')}</sst>`,
    'xl/styles.xml': `<styleSheet>${styles}</styleSheet>`,
    ...Object.fromEntries(names.map((name, n) => [`xl/worksheets/${n}.xml`, sheetXml(sheets[name])])),
  });
}

function rowsXml(rows) {
  const cell = (value) =>
    typeof value === 'number' ? `<c><v>${value}</v></c>` : `<c t="inlineStr"><is><t>${value}</t></is></c>`;
  return rows.map((row) => `<row>${row.map(cell).join('')}</row>`).join('');
}
