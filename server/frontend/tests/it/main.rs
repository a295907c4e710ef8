mod annotation;
mod decode;
mod histogram;
mod memory;
mod preprocess;
mod preprocess_gcc;
mod settings;
